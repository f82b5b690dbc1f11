"""Reading the page as a user does."""

import pandas as pd


def column(page, label):
    number = page.locator("#table th").all_inner_texts().index(label) + 1
    return page.locator(f"#table td:nth-child({number})").all_text_contents()


def saved(page, button):
    with page.expect_download() as download:
        page.click(button)
    return download.value


def downloaded(page, tab):
    page.click(f"#tab-{tab}")
    return pd.read_csv(saved(page, "#download").path(), sep="\t", dtype=str, keep_default_na=False)


def wait_for_spectrum(page, csm):
    page.wait_for_selector(
        f"#spectrum svg[aria-label*='m/z {csm['precursor_mz']:.4f}'][aria-label*='{csm['score']:.2f}']"
    )
