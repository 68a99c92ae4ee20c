"""Works the board's page with a real mouse and keyboard."""

from playwright.sync_api import expect

expect.set_options(timeout=60_000)


def box_of(page, name):
    stays = "[...document.querySelectorAll('#berths rect.stay')]"
    return page.evaluate(
        f"(name) => {stays}.find((one) => one.stay.name === name).getBoundingClientRect().toJSON()", name
    )


def hold(page, name, widths=0.0, heights=0.0):
    """Press on a stay, and move by multiples of its own size."""
    box = box_of(page, name)
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + widths * box["width"], y + heights * box["height"], steps=4)


def drag(page, name, widths=0.0, heights=0.0):
    hold(page, name, widths, heights)
    page.mouse.up()


def last_change(page):
    return lambda label: expect(page.locator("#undo")).to_have_attribute("title", label)


def submit(page, dialog, **values):
    page.click(f"[data-opens={dialog}]")
    for name, value in values.items():
        page.fill(f"#{dialog} [name={name}]", str(value))
    page.click(f"#{dialog} .main")


def load(page, file):
    page.set_input_files("#file", file)
    page.click("#list .main")
    expect(page.locator("#list")).to_be_hidden()
