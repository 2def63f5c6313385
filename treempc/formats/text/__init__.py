"""The kit that text formats share: cutting into pieces, fields, headings and unsafe cells."""
