"""What every layer needs: errors, safe writing of files, and the terminal."""
