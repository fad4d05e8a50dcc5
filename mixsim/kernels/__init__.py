"""The compiled arithmetic that the methods share: densities, moments and small linear algebra."""
