# Folders of performances and works, or a flat folder of labelled files.
layout: folder
