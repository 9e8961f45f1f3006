name: unseen
