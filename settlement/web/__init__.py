"""The console. It parses addresses and renders pages and forms. It holds no rules, and acts only through commands."""
