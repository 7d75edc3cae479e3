"""Several targets at once: detections in, numbered tracks out."""
