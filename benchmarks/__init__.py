"""Speed, memory and quality, beside the peers and the papers. Run ``python -m benchmarks``."""
