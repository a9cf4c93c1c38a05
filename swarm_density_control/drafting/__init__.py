"""What `init` works out: from the topics and poses of a lab to its first scenario."""
