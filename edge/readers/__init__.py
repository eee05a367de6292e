"""Logger files, as loggers and spreadsheets save them."""
