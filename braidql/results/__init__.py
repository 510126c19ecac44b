"""What runs and comparisons give: values that print and save themselves."""
