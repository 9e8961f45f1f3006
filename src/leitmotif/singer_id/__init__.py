"""Who sings when in a video, by the faces whose mouths are open (Kroher, section 6.3)."""
