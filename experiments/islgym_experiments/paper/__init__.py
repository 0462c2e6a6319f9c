"""The paper's experiments, run again: `cases` names them, `studies` measures, `findings` and `figures` report."""
