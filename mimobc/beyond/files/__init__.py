"""Files: channels in, designs out."""
