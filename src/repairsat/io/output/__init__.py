"""Which files an output consists of, and handing each to the writer of its format."""
