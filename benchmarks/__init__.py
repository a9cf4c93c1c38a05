"""Speed and quality measurements. `make bench` and `make campaigns` run them."""
