"""Made-up data and a commented workbook to start a study from."""
