"""Distance to the operational limit boundary (Alvarado, Hu, Ray, Stevenson and Cashman)."""
