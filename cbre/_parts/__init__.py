"""The way in to `harness` and `fault_seeding`: `from cbre._parts import harness`.

Users have packages of their own with such names. Ours therefore load as submodules of this
package, where they neither shadow the user's nor are shadowed. The wheel puts them in this
folder; in a checkout they lie at the top level.
"""

import os
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import fault_seeding as fault_seeding
    import harness as harness
elif not os.path.isdir(os.path.join(__path__[0], "harness")):
    __path__.append(os.path.dirname(os.path.dirname(__path__[0])))
