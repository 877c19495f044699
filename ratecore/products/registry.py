"""The types of position: every product that is imported here."""

from typing import Any

from ratecore.products import terms
from ratecore.products.bond import Bond, Zero
from ratecore.products.bond_future import BondFuture
from ratecore.products.callable_bond import CallableBond
from ratecore.products.cap import Cap, Collar, Floor
from ratecore.products.cash import Cash
from ratecore.products.constant_maturity_bond import ConstantMaturityBond
from ratecore.products.deposit import Deposit
from ratecore.products.di_future import DiFuture
from ratecore.products.floating import Floater, Swap
from ratecore.products.fra import Fra
from ratecore.products.fx_forward import FxForward
from ratecore.products.idi_option import IdiOption
from ratecore.products.linker import Linker
from ratecore.products.product import Product
from ratecore.products.rate_future import RateFuture
from ratecore.products.real_rate import RealRateCap, RealRateCollar, RealRateFloor
from ratecore.products.repo import Repo, ReverseRepo
from ratecore.products.swaption import Swaption

_IMPORTED: list[Any] = [each for each in globals().values() if Product in getattr(each, "__mro__", ())[1:]]
PRODUCTS: dict[str, type[Product]] = {product.type: product for product in _IMPORTED}
_COMMON = [each.__metadata__[0] for each in vars(terms).values() if hasattr(each, "__metadata__")]
TERMS: tuple[terms.Term, ...] = tuple(
    dict.fromkeys([*_COMMON, *(field.term for product in PRODUCTS.values() for field in product.fields())])
)
SECURITY_TERMS = tuple(
    term for term in TERMS if term.of_security and not (term.derived or term.is_mark or term.column == "security_id")
)
"""Those that a securities file may give."""
