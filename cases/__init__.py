"""Case readers, study files and the bundled studies."""
