"""Small files and values that people type or spreadsheets save: sample sheets, pool sizes and regions."""
