"""The GraphQL API: a folder for each feature, with thin resolvers over the use cases."""
