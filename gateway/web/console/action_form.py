"""The page that asks before an action, and shows why if the action is refused."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from fastapi.responses import Response
from pydantic import ValidationError

from gateway.domain.errors import GatewayError
from gateway.web.console.context import PageContext
from gateway.web.dependencies import status_of

_FAULTS = {"missing": "This is needed.", "string_pattern_mismatch": "This is not in the right form."}


@dataclass(frozen=True)
class Input:
    """`kind` is "textarea" or an HTML input's type. With `options`, by value, it is a list to choose from."""

    name: str
    label: str
    hint: str = ""
    kind: str = "text"
    required: bool = True
    options: Mapping[str, str] = field(default_factory=dict)
    value: str = ""


@dataclass(frozen=True)
class ActionForm:
    """`title` is also the button. A `final` action needs the operator to tick a confirmation."""

    title: str
    subject: str
    explanation: str
    back: str
    inputs: Sequence[Input] = ()
    final: bool = True

    def answer(self, ctx: PageContext, act: Callable[[dict[str, str]], str]) -> Response:
        """Show the form, or pass its values to `act`, which returns a notice of what it has done."""
        if ctx.request.method == "GET":
            return self._form(ctx, 200)
        if self.final and not ctx.field("confirmed"):
            return self._form(ctx, 400, "Nothing was done. Tick the box to confirm.")
        try:
            notice = act({each.name: value for each in self.inputs if (value := ctx.field(each.name))})
        except ValidationError as error:
            faults = {str(each["loc"][0]): _FAULTS.get(each["type"], f"{each['msg']}.") for each in error.errors()}
            return self._form(ctx, 400, "Nothing was done. Mend what is marked.", faults)
        except GatewayError as error:
            return self._form(ctx, status_of(error), f"Nothing was done. {error}")
        return ctx.done(notice, self.back)

    def _form(
        self, ctx: PageContext, status: int, fault: str = "", faults: Mapping[str, str] | None = None
    ) -> Response:
        return ctx.page("action_form", status, form=self, fault=fault, faults=faults or {})
