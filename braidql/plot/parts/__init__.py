"""What the pictures are made from: modes, timelines, checked subjects and GIF frames."""
