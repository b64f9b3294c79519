from tests.store.databases import database, url

__all__ = ["database", "url"]
