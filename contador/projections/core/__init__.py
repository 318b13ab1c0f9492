"""What every feature uses: commands, jobs, messages, money and periods."""
