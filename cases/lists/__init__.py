"""The user's own lists: PSS/E `.con`, `.mon` and `.sub` files, applied to each case of a study."""
