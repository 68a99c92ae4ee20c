"""What a solve shows to people."""
