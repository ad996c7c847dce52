"""From the bytes of a CSV file or workbook to cells, numbers and dates."""
