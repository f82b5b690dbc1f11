"""One module for each name in `study.sections.outputs.ExportName`."""
