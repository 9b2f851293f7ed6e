# UNTRIED: this workflow has never run. It runs only when you start it, in the Actions tab.
# Before that, choose "GitHub Actions" as the source under Settings > Pages.
name: Publish the book (untried)
on: workflow_dispatch
permissions:
  contents: read
concurrency: pages
jobs:
  build:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - run: make book
      - name: Check that the book has its live page, which a failed download leaves out
        run: ls build/book/_static/live/*/opening.json
      - uses: actions/upload-pages-artifact@v5
        with:
          path: build/book
  deploy:
    needs: build
    runs-on: ubuntu-latest
    permissions:
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.deployment.outputs.page_url }}
    steps:
      - id: deployment
        uses: actions/deploy-pages@v5
