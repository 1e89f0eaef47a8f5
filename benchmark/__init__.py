"""Speed and memory, as ratios within one run. `python -m benchmark --help` lists the parts."""
