"""What every layer uses: storage, parallel work, numerical tools, inference."""
