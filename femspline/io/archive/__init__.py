"""The file of a saved model, and the migrations from its earlier formats."""

from ._archive import SavedModel, State, is_archive, opened_archive, require_shape, write_archive
