"""What only the files of earlier releases need. New work adds a module here, and changes none."""
