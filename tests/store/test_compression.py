import random
import zlib
from concurrent.futures import ThreadPoolExecutor
from hashlib import sha256

import pytest

from gateway.store.compression import DICTIONARY, pack, unpack, zstd
from tests.service.rig import request


def test_the_dictionary_never_changes():
    assert sha256(DICTIONARY).hexdigest() == "11a8ab2dcddf896b7f334c8c80cf725c5d87689865fd2485d042fce251b221e9"


@pytest.mark.parametrize("level", [0, 1, 9])
def test_what_zlib_stored_is_read(level):
    assert unpack(zlib.compress(xml := request(), level)) == xml


def test_any_bytes_come_back_from_any_thread():
    draw = random.Random(1)
    inputs = [b"", b"\0", draw.randbytes(3_000_000), *(request(n) for n in range(200))]
    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(lambda data: unpack(pack(data, thorough=len(data) % 2)), inputs)) == inputs


def test_a_request_takes_less_than_two_thirds_of_what_zlib_needs():
    assert len(pack(request(), thorough=True)) < len(zlib.compress(request(), 1)) * 2 / 3


def test_damage_is_never_read_as_other_content():
    stored = pack(xml := request())
    for place in range(len(stored)):
        damaged = stored[:place] + bytes([stored[place] ^ 4]) + stored[place + 1 :]
        try:
            assert unpack(damaged) == xml
        except (zstd.ZstdError, zlib.error):
            continue
    with pytest.raises(zstd.ZstdError):
        unpack(stored[:-5])
