"""Study files: their schema, loading and checking, and the default study of a bare case."""
