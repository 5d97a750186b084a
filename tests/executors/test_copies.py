import pytest

from executors.targets.copies import Copy


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("/u/job", "/u/job/copy"),
        ("/real/job/in/a", "/u/job/copy/in/a"),
        ("--file=/u/job/a,/u/job/b", "--file=/u/job/copy/a,/u/job/copy/b"),
        ("cd '/u/job' && /u/job/run", "cd '/u/job/copy' && /u/job/copy/run"),
        ("/u/other/../job/run", "/u/job/copy/run"),
        *[(same, same) for same in ("/u/job2/a", "/mnt/u/job/a", "in/a", "/u/job/copy/a")],
    ],
)
def test_only_paths_inside_the_shipped_folder_move(text, expected):
    assert Copy(("/u/job", "/real/job"), "/u/job/copy").of(text) == expected
