"""k-means, by Lloyd's iteration or, for one variable, exactly."""
