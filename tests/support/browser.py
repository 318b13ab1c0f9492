"""One person's browser, on a real server."""

from contador.application.access.users import add_user
from contador.domain.core.permissions import Role

PASSWORD = "a password for tests"


def enrol(services, role, accounts=()):
    """A user whose name is their role."""
    add_user(services, role, PASSWORD, Role(role), accounts)


class Visit:
    """`faults` gathers script errors, breaches of the policy and requests to other hosts."""

    def __init__(self, context, url):
        self.context, self.origin, self.faults = context, url.removesuffix("/graphql"), []
        self.page = context.new_page()
        self.page.on("pageerror", lambda error: self.faults.append(str(error)))
        self.page.on("console", self._note_message)
        self.page.on("request", self._note_request)

    def _note_message(self, message):
        # A refused sign-in or a lost connection is logged too, and is the page's to explain.
        if message.type == "error" and not message.text.startswith("Failed to load resource"):
            self.faults.append(message.text)

    def _note_request(self, request):
        if not request.url.removeprefix("blob:").startswith(self.origin):
            self.faults.append(f"A request went to {request.url}")

    def open(self, path="/"):
        self.page.goto(self.origin + path)
        return self.page

    def sign_in(self, name, path="/", password=PASSWORD):
        """By keyboard, in either language."""
        page = self.open(path)
        page.locator("[name=name]").fill(name)
        page.keyboard.press("Tab")
        page.keyboard.type(password)
        page.keyboard.press("Enter")
        return page
