"""Safety functions after IEC 61508, and the worksheets that their rates come from."""
