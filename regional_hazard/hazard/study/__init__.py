"""What both estimators start from: the job built and checked, its cells, its logic tree and its shaking."""
