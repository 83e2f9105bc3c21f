"""What every package uses: errors, notices, commands, running SQL, and writing files and documents."""
