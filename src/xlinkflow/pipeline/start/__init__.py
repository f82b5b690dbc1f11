"""Before any job: the study and its files, and the result folder that it is about to change."""
