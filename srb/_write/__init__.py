"""Write: results go to disk whole or not at all."""
