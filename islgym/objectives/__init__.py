"""What a matching is worth: the sum of rates, throughput, latency, or a function of your own."""
