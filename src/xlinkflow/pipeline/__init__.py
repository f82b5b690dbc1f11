"""The code behind the workflow's rules: which jobs a study needs, and what each does."""
