"""Sound and video files, pipes and microphones."""
