"""The reference as legs, each in one gear, through its replacements."""
